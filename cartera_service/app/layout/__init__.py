"""Any result as headline figures and tables: one layout for pages, comparisons and exports."""
