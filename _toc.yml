format: jb-book
root: chapters/intro
parts:
  - caption: Start here
    chapters:
      - file: chapters/running
  - caption: Tools
    numbered: 2
    chapters:
      - file: chapters/01-counting-claims
      - file: chapters/02-glm
  - caption: The studies
    numbered: 2
    chapters:
      - file: chapters/03-nigeria
      - file: chapters/04-romania
      - file: chapters/05-risk-adjustment
      - file: chapters/06-credibility
      - file: chapters/07-no-claim-discounts
      - file: chapters/08-malaysia
  - caption: Practice
    numbered: 2
    chapters:
      - file: chapters/09-beyond-negative-binomial
      - file: chapters/10-market
      - file: chapters/11-your-portfolio
  - caption: From cost to price
    numbered: 2
    chapters:
      - file: chapters/12-curves-and-boosting
      - file: chapters/13-large-losses
      - file: chapters/14-next-years-premium
      - file: chapters/15-renewals
  - caption: Looking back
    numbered: 2
    chapters:
      - file: chapters/16-four-studies
  - caption: Appendices
    chapters:
      - file: chapters/rebuilding
      - file: chapters/ledger
      - file: chapters/teachers
      - file: chapters/market-game
      - file: chapters/glossary
      - file: chapters/reference
      - file: chapters/references
