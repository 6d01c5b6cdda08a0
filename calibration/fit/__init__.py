"""Points in, a motor model and its error bars out. Nothing here touches a device."""
