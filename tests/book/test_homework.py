"""The problem sets: their cells run here, and nbgrader itself marks them."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import warnings
import zipfile

import nbformat
import numpy as np
import pandas as pd
import pytest

from helpers.book.homework import write_course
from helpers.book.source import ARCHIVE, write_archive
from helpers.cli import main
from helpers.paths import HOMEWORK

WEEKS = [f"week_{number:02}" for number in range(1, 11)]
SEED = "Autumn 2027"
SOLUTION = re.compile(r"### BEGIN SOLUTION.*### END SOLUTION", re.DOTALL)
STATSMODELS = "import statsmodels.api as sm\nimport statsmodels.formula.api as smf\n"

# A week, a question, an edit that puts a slip in its solution, and words that name the slip.
SLIPS = [
    (1, 2, "alike.exposure.sum()", "len(alike)", "not by their exposure"),
    (1, 4, "sf(k - 1,", "sf(k,", "more than k"),
    (2, 2, ', exposure="exposure")', ")", "left the offset out"),
    (3, 1, "1) / 2", "1)", "did not halve"),
    (4, 5, 'rows.sort_values(["policy", "year"])', "rows", "did not sort"),
    (5, 5, "per_claim=2", 'per_claim="reset"', "back to level 0"),
    (6, 5, "quote / rival", "rival / quote", "dearer quote"),
    (7, 3, "right=False, ", "", "upper edge"),
    (8, 4, "(records < upper).sum()", "len(records)", "for exact losses"),
    (9, 2, ".tail(3)", "", "all the years"),
    (10, 3, "stays * margin - 30", "stays * (margin - 30)", "fixed expenses leave"),
]
# Right answers that share no method with the solution or the hidden test.
OTHER_WAYS = {
    (1, 4): """
from scipy.integrate import quad
counts = cars.claims[cars.exposure == 1].to_numpy()
kappa = (counts.var() / counts.mean() - 1) / counts.mean()
risk = stats.gamma(1 / kappa, scale=kappa * counts.mean())
def strikes(k, years):
    return quad(lambda u: stats.poisson.sf(k - 1, years * risk.ppf(u)), 0, 1, epsrel=1e-4)[0]
""",
    (2, 4): STATSMODELS
    + """
rows, gamma = cars[cars.claims > 0], sm.families.Gamma(sm.families.links.Log())
fit = smf.glm("I(cost / claims) ~ age + fuel", rows, family=gamma, var_weights=rows.claims).fit()
claim_cost = dict(zip(rows.age, fit.predict(rows.assign(fuel="Petrol"))))
""",
    (3, 4): STATSMODELS
    + """
poisson = sm.families.Poisson()
model = smf.glm("claims ~ age + bonus_malus + fuel", cars, family=poisson, exposure=cars.exposure)
ways = {"robust": {"cov_type": "HC0"}, "quasi": {"scale": "X2"}, "poisson": {}}
errors = {name: model.fit(**how).bse.iloc[-1] for name, how in ways.items()}
""",
    (7, 5): """
from sklearn.tree import DecisionTreeRegressor
stump = DecisionTreeRegressor(criterion="poisson", max_depth=1, min_samples_leaf=200)
stump.fit(cars[["age"]].to_numpy(), cars.claims / cars.expected, cars.expected)
younger, older = 1 + learning_rate * (stump.predict([[0], [200]]) - 1)
tree = {"age": int(stump.tree_.threshold[0]), "younger": younger, "older": older}
""",
    (8, 5): """
rng, sizes = np.random.default_rng(0), retained.value_counts(normalize=True)
total = np.zeros(500_000)
for size, share in sizes.items():
    total += size * np.bincount(rng.integers(500_000, size=rng.poisson(500_000 * mu * share)),
                                minlength=500_000)
bad_year = {"mean": total.mean(), "capital": np.quantile(total, 0.995) - total.mean()}
""",
    (10, 1): """
from sklearn.linear_model import LogisticRegression
x = np.log(offers.new / offers.old)
X = np.column_stack([x.clip(lower=0), x.clip(upper=0), offers.claimed])
fit = LogisticRegression(C=1e12, solver="newton-cholesky", tol=1e-8).fit(X, offers.left)
slopes = dict(zip(["rise", "cut"], fit.coef_[0]))
""",
}


class ProblemSet:
    """Runs one question at a time, each in a namespace that has seen only the first cell."""

    def __init__(self, course, week):
        self.folder = course / "source" / week
        self.notebook = nbformat.read(self.folder / f"{week}.ipynb", 4)
        self.cells = {cell.id: cell.source for cell in self.notebook.cells}
        self.questions = range(1, 1 + sum(name.startswith("test") for name in self.cells))
        spec = importlib.util.spec_from_file_location("checking", self.folder / "checking.py")
        self.checking = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(self.checking)

    def answer(self, question, edit=str):
        names = {}
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(sys.modules, "checking", self.checking)
            exec(self.cells["setup-0"], names)
        exec(edit(self.cells[f"answer-{question}"]), names)
        return names

    def mark(self, question, names):
        exec(self.cells[f"test-{question}"], names | {"checking": self.checking})

    def hidden_test(self, question):
        """Return the solution's answer, the right value, the slips, and a way to mark."""
        calls, names = [], self.answer(question)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(self.checking, "compare", lambda *call, **how: calls.append((*call, how)))
            self.mark(question, names)
        [(answer, work, how)] = calls
        result = self.checking._apart_from_the_notebook(work)()

        def mark(value):
            with pytest.MonkeyPatch.context() as patch:  # Spares a second run of the same work.
                patch.setattr(self.checking, "_apart_from_the_notebook", lambda _: lambda: result)
                self.checking.compare(value, work, **how)

        return answer, *result, mark


def written(folder, seed):
    with warnings.catch_warnings(action="ignore"):  # Without the data, a notice says so.
        write_course(folder, seed)
    return folder


def files(folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def instead(code):
    return lambda cell: SOLUTION.sub(lambda _: code, cell)


def with_slip(old, new):
    def edit(cell):
        assert cell.count(old) == 1
        return cell.replace(old, new)

    return edit


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    return written(tmp_path_factory.mktemp("course"), SEED)


@pytest.fixture(scope="module")
def last_year(tmp_path_factory):
    return written(tmp_path_factory.mktemp("last_year"), "Autumn 2026")


@pytest.mark.parametrize("week", WEEKS)
def test_a_set_has_four_or_five_questions_and_the_ten_marks_that_it_states(course, week):
    cells = ProblemSet(course, week).notebook.cells
    points = [cell.metadata.nbgrader.points for cell in cells if cell.id.startswith("test")]
    text = "\n".join(cell.source for cell in cells)
    assert len(points) in (4, 5) and sum(points) == 10
    assert [int(marks) for marks in re.findall(r"\((\d) marks?\)", text)] == points
    assert "given." not in text and SEED not in text
    assert "CASdatasets" in cells[0].source and "GPL" in cells[0].source


@pytest.mark.parametrize("week", WEEKS)
def test_solutions_pass_and_slips_and_last_years_numbers_fail(course, last_year, week):
    ours, theirs = ProblemSet(course, week), ProblemSet(last_year, week)
    for question in ours.questions:
        answer, _, slips, mark = ours.hidden_test(question)
        mark(answer)
        missed = []
        for slip, value in slips.items():
            try:
                mark(value)
            except AssertionError as error:
                assert f"Likely slip: {slip}" in str(error)
            else:
                missed.append(slip)
        # A stand-in's exposures are unrelated to its risks, so a subtle slip can change nothing.
        assert len(missed) <= (1 if "synthetic stand-in" in ours.cells["text-0"] else 0), missed
        assert len(slips) >= 3

        old_answer, old_numbers, _, old_mark = theirs.hidden_test(question)
        old_mark(old_answer)
        with pytest.raises(AssertionError):
            mark(old_numbers)


@pytest.mark.parametrize(("week", "question", "old", "new", "words"), SLIPS)
def test_a_slip_in_a_students_code_is_named(course, week, question, old, new, words):
    problems = ProblemSet(course, WEEKS[week - 1])
    names = problems.answer(question, with_slip(old, new))
    with pytest.raises(AssertionError, match=f"Likely slip: .*{words}"):
        problems.mark(question, names)


@pytest.mark.parametrize(("week", "question"), OTHER_WAYS)
def test_another_right_method_passes(course, week, question, capsys):
    problems = ProblemSet(course, WEEKS[week - 1])
    problems.mark(question, problems.answer(question, instead(OTHER_WAYS[week, question])))
    assert "right form" in capsys.readouterr().out


def test_nothing_that_an_answer_overwrites_moves_the_right_value(course, tmp_path):
    shutil.copytree(course / "source" / "week_01", tmp_path / "source" / "week_01")
    problems = ProblemSet(tmp_path, "week_01")
    right = problems.answer(3)
    wrong = problems.answer(3, with_slip("mu = ", "cars.claims *= 2\nmu = "))
    wrong["cars"].to_csv(problems.folder / "policies.csv")
    shadows = dict.fromkeys(["np", "pd", "stats", "read", "len", "sum"])
    problems.mark(3, wrong | shadows | {"unlucky": right["unlucky"]})
    with pytest.raises(AssertionError, match="not right"):
        problems.mark(3, wrong)
    problems.mark(5, problems.answer(5))


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "a dict or a Series"),
        ([1, 2], "a dict or a Series"),
        ({"a": 1}, r"the labels \['a', '2005'\]"),
        (pd.Series([1, 1, 2], ["a", "a", 2005]), "the labels"),
        ({"a": "1", 2005: 2}, "one finite number"),
        ({"a": np.nan, 2005: 2}, "one finite number"),
        ({"a": [1, 2], 2005: 2}, "one finite number"),
    ],
)
def test_the_visible_check_says_what_is_wrong_with_the_form(course, answer, words):
    checking = ProblemSet(course, "week_08").checking
    checking.labelled({2005.0: pd.Series([2]), "a": np.int64(1)}, ["a", 2005])
    with pytest.raises(AssertionError, match=words):
        checking.labelled(answer, ["a", 2005])


def test_without_the_data_every_set_says_so_and_can_be_solved(no_data, tmp_path, capsys):
    seed = "{given.years} '\"\\ 007 \udcff 秋\n"
    with warnings.catch_warnings(action="always"):
        assert main(["homework", str(tmp_path / "course"), "--seed", seed]) == 0
    assert capsys.readouterr().err.count("synthetic stand-in") == 3
    for week in WEEKS:
        problems = ProblemSet(tmp_path / "course", week)
        assert "synthetic stand-in" in problems.cells["text-0"]
        for question in problems.questions:
            problems.mark(question, problems.answer(question))


def test_the_original_is_not_called_synthetic(original_belgium, course):
    title = ProblemSet(course, "week_01").cells["text-0"]
    assert "Belgian portfolio" in title and "synthetic" not in title


def test_the_same_seed_writes_the_same_course_and_nothing_is_overwritten(course, tmp_path, capsys):
    folder = tmp_path / "course"
    shutil.copytree(course / "source" / "week_03", folder / "source" / "week_03")
    assert main(["homework", str(folder), "--seed", SEED]) == 0
    assert files(folder) == files(course)

    (folder / "source" / "week_09" / "week_09.ipynb").write_text("A teacher's own question")
    (folder / "nbgrader_config.py").unlink()
    before = files(folder)
    assert main(["homework", str(folder), "--seed", SEED]) == 1
    assert "would overwrite source/week_09/week_09.ipynb" in capsys.readouterr().err.replace(
        "'", ""
    )
    assert files(folder) == before


def test_a_file_in_a_folders_place_is_named(tmp_path, capsys):
    (tmp_path / "source").write_text("Notes")
    assert main(["homework", str(tmp_path), "--seed", ""]) == 1
    assert "source is a file" in capsys.readouterr().err
    assert files(tmp_path) == {"source": b"Notes"}


def test_the_sites_archive_holds_the_sets(tmp_path):
    write_archive(tmp_path)
    with zipfile.ZipFile(tmp_path / ARCHIVE) as archive:
        packed = set(archive.namelist())
    assert {f"motorbook/homework/{path.name}" for path in HOMEWORK.glob("[a-z]*.*")} <= packed


def test_nbgrader_releases_marks_and_exports(course, tmp_path, monkeypatch):
    pytest.importorskip("nbgrader")
    # nbgrader calls the program alembic, as if the environment had been activated.
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    folder = shutil.copytree(course, tmp_path / "course")

    def nbgrader(*arguments):
        command = [sys.executable, "-m", "nbgrader", *arguments]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    def hand_in(student, week, edits):
        notebook = nbformat.read(folder / "release" / week / f"{week}.ipynb", 4)
        solutions = ProblemSet(course, week).cells
        for cell in notebook.cells:
            if cell.id in edits:
                cell.source = edits[cell.id](solutions[cell.id])
        (folder / "submitted" / student / week).mkdir(parents=True)
        nbformat.write(notebook, folder / "submitted" / student / week / f"{week}.ipynb")

    nbgrader("generate_assignment", "week_*")
    for week in WEEKS:
        released = files(folder / "release" / week)
        assert released.keys() == files(course / "source" / week).keys()
        text = released[f"{week}.ipynb"].decode()
        assert not re.search(r"SOLUTION|HIDDEN|_work|compare\(", text)
        assert text.count("# YOUR CODE HERE") == text.count('"grade": true')

    right = {f"answer-{question}": str for question in range(1, 6)}
    # A warning from a student's function must not cost its marks.
    warns = with_slip("    return", "    np.log(0)\n    return")
    wrong = {
        f"answer-{question}": with_slip(old, new)
        for week, question, old, new, _ in SLIPS
        if week == 1
    }
    hand_in("right", "week_01", right | {"answer-4": warns})
    hand_in("blank", "week_01", {})
    hand_in("wrong", "week_01", wrong)
    hand_in("mixed", "week_01", right | wrong | {"answer-1": instead("cars.claims *= 0\n1 / 0")})
    for week in WEEKS[1:]:
        hand_in("right", week, right)
    nbgrader("autograde", "week_*")
    nbgrader("export")

    scores = pd.read_csv(folder / "grades.csv").set_index(["assignment", "student_id"]).score
    assert scores["week_01"].to_dict() == {"right": 10, "blank": 0, "wrong": 0, "mixed": 5}
    assert scores[:, "right"].to_dict() == dict.fromkeys(WEEKS, 10)
    marked = (folder / "autograded" / "wrong" / "week_01" / "week_01.ipynb").read_text("utf-8")
    assert "Likely slip: You divided by the policies" in marked
