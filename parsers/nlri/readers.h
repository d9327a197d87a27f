/* The decoders that the rows of families.c name. struct family_class says what each must do. */
#pragma once

#include "parsers/nlri/nlri.h"

void ip_nlri_read(const struct family_class *class, struct cursor *cursor, bool withdrawal,
                  struct nlri *nlri);
