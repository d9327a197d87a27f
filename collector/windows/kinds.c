#include "collector/windows/kinds.h"

#include "collector/model/life.h"
#include "collector/model/sampler.h"
#include "collector/windows/bulk_change.h"
#include "collector/windows/inferred.h"
#include "collector/windows/initial.h"

void windows_watch(struct table *table)
{
    life_watch(table);
    sampler_watch(table);
    initial_watch(table);
    if (!table->class->name || view_is_mirrored(table->view) || table->view == VIEW_LOC_RIB)
        return;
    inferred_watch(table);
    bulk_change_watch(table);
}
