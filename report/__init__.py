"""Charts, the HTML report and exports."""
