"""The R listings of chapters 3 to 5 run as printed, and give the fits that the chapters use."""

import re
import shutil
import subprocess

import nbformat
import numpy as np
import pytest

from helpers import fit_frequency, fit_severity, load_nigeria, load_romania
from helpers.paths import CHAPTERS, ROOT
from helpers.studies import romania
from helpers.studies.nigerian_tables import BASE, LEVELS

pytestmark = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
FACTORS = " + ".join(LEVELS)
NO_PACKAGE = 77


def run_listings(chapter, *expressions, packages=()):
    """Run a chapter's listings in order, then return each expression's values by name."""
    cells = nbformat.read(CHAPTERS / f"{chapter}.ipynb", 4).cells
    text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    program = [
        *(f'if (!requireNamespace("{name}")) quit(status = {NO_PACKAGE})' for name in packages),
        "options(warn = 2)  # A fit that has not converged only warns.",
        *re.findall(r"^```r\n(.*?)^```", text, re.M | re.S),
        r'report <- function(x) cat("@", sprintf("%s=%.12g\n", names(x), x), sep = "")',
        *(f"report({expression})" for expression in expressions),
    ]
    command = ["Rscript", "--vanilla", "-"]
    done = subprocess.run(
        command, input="\n".join(program), cwd=ROOT, capture_output=True, text=True
    )
    if done.returncode == NO_PACKAGE:
        pytest.skip(f"needs the R packages {', '.join(packages)}")
    assert done.returncode == 0, done.stderr
    return [
        {name: float(value) for name, value in re.findall(r"(.+)=(.+)", block)}
        for block in done.stdout.split("@")[1:]
    ]


def as_in_r(values):
    return {
        term.replace(": ", "").replace("Intercept", "(Intercept)"): value
        for term, value in values.items()
    }


def test_chapter_3():
    wanted = "coef(poisson_fit)", "coef(negbin_fit)", "c(kappa = kappa)"
    poisson, negbin, scalars = run_listings("03-nigeria", *wanted, packages=["MASS"])
    policies, formula = load_nigeria(), f"claims ~ {FACTORS}"
    ours = fit_frequency(policies, formula, base=BASE)
    assert poisson == pytest.approx(as_in_r(ours.coefficients().estimate), abs=1e-5)
    ours = fit_frequency(policies, formula, "negbin", base=BASE)
    # R stops when the deviance settles, a little before the thin levels' coefficients do.
    assert negbin == pytest.approx(as_in_r(ours.coefficients().estimate), abs=1e-3)
    assert scalars["kappa"] == pytest.approx(ours.kappa, rel=1e-5)


def test_chapter_4():
    wanted = "coef(poisson_fit)", "robust", "setNames(rises$LRT, rownames(rises))[-1]"
    wanted += "coef(negbin_fit)", "c(theta = negbin_fit$theta)"
    poisson, robust, rises, negbin, scalars = run_listings("04-romania", *wanted, packages=["MASS"])
    ours = fit_frequency(load_romania(), romania.FORMULA)
    assert poisson == pytest.approx(as_in_r(ours.coefficients().estimate), abs=1e-5)
    assert robust == pytest.approx(as_in_r(ours.coefficients("robust").std_error), abs=1e-5)
    assert rises == pytest.approx(ours.type3().statistic.to_dict(), rel=1e-5)
    ours = fit_frequency(load_romania(), romania.FORMULA, "negbin")
    assert negbin == pytest.approx(as_in_r(ours.coefficients().estimate), abs=1e-3)
    assert scalars["theta"] == pytest.approx(1 / ours.kappa, rel=1e-5)


def test_chapter_5():
    means, scalars = run_listings(
        "05-risk-adjustment", "fitted(gamma_fit)", "c(deviance = deviance(gamma_fit))"
    )
    policies = load_nigeria()
    ours = fit_severity(policies, f"cost ~ {FACTORS}")
    np.testing.assert_allclose(list(means.values()), ours.predict(policies), rtol=1e-3)
    assert scalars["deviance"] == pytest.approx(ours.deviance, rel=1e-5)
