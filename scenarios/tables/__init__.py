"""Tables in spreadsheets and CSV files: orders, routings, changeovers and schedules."""
