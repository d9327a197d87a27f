/* The effects of windows, which only history has: one is known some seconds after its window. */
#pragma once

#include "collector/http/request.h"
#include "collector/http/sql_builder.h"

/* Fills the empty `effects` with those of the windows that are not open. */
void effects_fetch(struct request *request, const struct items *windows, struct items *effects);
/* Gives the window the fields of its effect on the view nearest to what is accepted or sent. */
void window_add_effect(struct item *window, const struct items *effects);
/* Both steps, for a page of windows. */
void windows_add_effects(struct request *request, struct items *windows);

/* Which rows of window_changes a request is about. */
struct change_source {
    const char *window_id, *change;
    char view[PARAMETER_SIZE];
};

/* `view` is the request's, or else that of the window's nearest effect. False if it has none. */
bool change_source_find(struct request *request, const struct items *window, const char *change,
                        struct change_source *source);
/* Appends the conditions, which name the columns of window_changes bare. */
void change_source_add(const struct change_source *source, struct query *query);
