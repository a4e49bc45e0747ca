# Adds the Image Catalog to Horizon. Copy this file into
# openstack_dashboard/local/enabled/. Its number puts the panel after Images.
PANEL = "image_catalog"
PANEL_DASHBOARD = "project"
PANEL_GROUP = "compute"
ADD_PANEL = "glance_catalog.dashboard.panel.ImageCatalog"
ADD_INSTALLED_APPS = ["glance_catalog.dashboard"]
