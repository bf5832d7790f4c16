pkg_check_modules(SYSTEMD REQUIRED IMPORTED_TARGET GLOBAL libsystemd>=249)
pkg_check_modules(JSON REQUIRED IMPORTED_TARGET GLOBAL json-c>=0.15)
sbsmgr_layer(common PkgConfig::SYSTEMD PkgConfig::JSON)
