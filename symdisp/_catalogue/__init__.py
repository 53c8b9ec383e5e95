"""The one list of what symdisp shows and builds.

It sits between `cli` and `check`, because the table of errata is one of the files built.
"""
