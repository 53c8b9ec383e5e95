"""Read points from files as people save them. What is ambiguous is refused, not guessed.

`read.read_points` calls the stages in this order, and each is a module:

    unpack      the bytes inside compression or a workbook
    text        lines, and their cells
    statements  what keyword lines and counts say about the table
    layout      the lines on which the table starts and ends
    header      which of its first rows hold names
    table       its columns, read cell by cell or, if long and regular, by `bulk`
    columns     which of them are coordinates
    numbers     their decimal mark and their values

Whatever a stage skips or assumes, it adds to a list of notes. `cells` and `shape` say what a cell
and a row look like. `write` saves chosen rows, and `matrix` reads a covariance.
"""
