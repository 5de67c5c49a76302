"""One model of a sensor, each part given or learned. Private: import from `plmb_tracker`."""
