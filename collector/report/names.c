#include "collector/report/names.h"

#include "sinks/event/event.h"

const char *const anomaly_names[] = {ANOMALIES(AS_NAME) NULL};
const char *const limit_names[] = {LIMITS(AS_NAME) NULL};
const char *const alert_names[] = {ALERTS(AS_NAME) NULL};
const char *const window_kind_names[] = {WINDOW_KINDS(AS_NAME) NULL};
const char *const outcome_names[] = {OUTCOMES(AS_NAME) NULL};
const char *const accuracy_names[] = {ACCURACIES(AS_NAME) NULL};
const char *const peer_type_names[] = {"global", "rd", "local", "loc-rib", NULL};
