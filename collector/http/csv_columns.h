/* The columns of each CSV export. Scripts count them, so new ones go at the end. */
#pragma once

extern const char *const window_columns[];
extern const char *const duration_columns[];
extern const char *const alert_columns[];
extern const char *const anomaly_columns[];
extern const char *const router_columns[];
extern const char *const peer_columns[];
extern const char *const route_columns[];
extern const char *const change_columns[];
extern const char *const history_columns[];
extern const char *const diff_columns[];
extern const char *const prefix_churn_columns[];
extern const char *const peer_churn_columns[];
extern const char *const group_columns[];
extern const char *const sink_columns[];
