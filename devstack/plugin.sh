# DevStack calls this file at each phase. In local.conf:
#
#   enable_plugin glance-catalog GIT_URL main

source "$GLANCE_CATALOG_DIR/devstack/lib/glance-catalog"

if is_service_enabled g-api; then
    case "$1 ${2:-}" in
    "stack install")
        install_glance_catalog
        ;;
    "stack post-config")
        # Glance is configured by now, and not yet started.
        configure_glance_catalog
        start_glance_catalog_engine
        init_glance_catalog
        ;;
    "stack test-config")
        check_glance_catalog
        configure_tempest_for_glance_catalog
        ;;
    "unstack "*)
        stop_glance_catalog_engine
        ;;
    esac
fi

if is_service_enabled horizon; then
    case "$1 ${2:-}" in
    "stack install")
        # On a node without Glance, nothing has installed the package yet.
        is_service_enabled g-api || setup_develop "$GLANCE_CATALOG_DIR"
        ;;
    "stack post-config")
        # DevStack collects Horizon's static files after this phase.
        enable_glance_catalog_panel
        ;;
    "clean "*)
        disable_glance_catalog_panel
        ;;
    esac
fi
