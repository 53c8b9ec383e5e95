"""Read points from files as people save them, by four rules.

1. The table is the run of rows that have the shape of most rows.
2. What the user says overrides what the file states, and that overrides what is inferred.
3. The first rows decide, and every row is checked against the decision.
4. What is skipped or assumed gets a note. What is ambiguous is refused, with a remedy.

`read` calls the stages, each a module that answers one question:

    bytes to lines    unpack, workbook, encoding, text
    lines to a table  statements   what do keyword lines say?
                      delimiter    what parts the cells? (`splitting` then parts them)
                      layout       where does it start and end? (with `counts` and `header`)
                      table        what is in each column? (`bulk` if it is long and regular)
                      notes        which lines were skipped?
    table to points   columns      which are coordinates? (with `row_numbers`)
                      gaps         which rows lack one?
                      marks        is the decimal mark a point or a comma?
                      numbers      what are the values?

`cells` and `shape` say what a cell and a row look like. `write` saves chosen rows, and `matrix`
reads a covariance.
"""
