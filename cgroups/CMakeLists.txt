pkg_check_modules(CGROUP REQUIRED IMPORTED_TARGET GLOBAL libcgroup>=2)
sbsmgr_layer(cgroups common-layer PkgConfig::CGROUP)
