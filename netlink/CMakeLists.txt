pkg_check_modules(NETLINK REQUIRED IMPORTED_TARGET GLOBAL libnl-3.0 libnl-genl-3.0 libnl-route-3.0)
sbsmgr_layer(netlink common-layer PkgConfig::NETLINK)
