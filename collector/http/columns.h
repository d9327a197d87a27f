/* The columns of each CSV export. Scripts count them, so new ones go at the end. */
#pragma once

extern const char *const window_columns[],
    *const duration_columns[], *const alert_columns[], *const anomaly_columns[],
                                                           *const router_columns[],
                                                               *const peer_columns[],
                                                                   *const route_columns[],
                                                                       *const sink_columns[];
