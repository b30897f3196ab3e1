"""Workbooks as a spreadsheet shows them. A reader, and its library, is imported when its format is met."""
