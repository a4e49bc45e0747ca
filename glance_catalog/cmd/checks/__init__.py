"""The checks of glance-catalog-status, one module for each subject."""
