sbsmgr_layer(sbsmgr common-layer)
