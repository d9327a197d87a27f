/* An intrusive doubly linked list. {0} is an empty list. */
#pragma once

#include <stddef.h>

struct link {
    struct link *previous, *next;
};

struct list {
    struct link *first, *last;
    size_t count;
};

/* The `type` that has `*pointer` as its `member`. */
#define OWNER(pointer, type, member) ((type *)((const char *)(pointer)-offsetof(type, member)))

static inline void *link_owner(struct link *link, size_t offset)
{
    return link ? (char *)link - offset : NULL;
}

/* The `type` whose `member` is `link`; NULL for NULL. */
#define LINK_OWNER(link, type, member) ((type *)link_owner((link), offsetof(type, member)))

/* Declares `item` and visits each element. The body may remove `item`, and no other. */
#define LIST_EACH(type, item, list, member)                                         \
    for (type *item = LINK_OWNER((list)->first, type, member), *item##_next = NULL; \
         item && (item##_next = LINK_OWNER(item->member.next, type, member), 1);    \
         item = item##_next)

static inline void list_append(struct list *list, struct link *link)
{
    *link = (struct link){.previous = list->last};
    *(list->last ? &list->last->next : &list->first) = link;
    list->last = link;
    list->count++;
}

static inline void list_remove(struct list *list, struct link *link)
{
    *(link == list->first ? &list->first : &link->previous->next) = link->next;
    *(link == list->last ? &list->last : &link->next->previous) = link->previous;
    list->count--;
}
