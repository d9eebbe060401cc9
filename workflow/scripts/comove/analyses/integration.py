from comove.analyses.regression import integration_table as integration_table
