"""Workbooks as a spreadsheet shows them. All but `opening` also run in a process that imports nothing else of ours."""
