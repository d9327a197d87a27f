/* Settings that list addresses and prefixes. */
#pragma once

#include "parsers/address.h"
#include "support/setting.h"

bool check_prefix(const char *text, struct error *error);
/* For a list whose items passed check_prefix(). */
bool prefix_list_contains(const struct text_list *prefixes, const struct address *address);
