"""Resource types for glance-catalog that live outside its package."""
