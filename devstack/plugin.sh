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
