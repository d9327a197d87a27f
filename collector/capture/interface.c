#include "collector/capture/interface.h"

#include <net/if.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "collector/capture/counters.h"
#include "support/clock.h"
#include "support/log.h"
#include "support/memory.h"

#define DROP_WARNING_INTERVAL (60 * SECOND)

/* libpcap's largest: with receive offload, a packet can be far longer than the MTU. */
enum { SNAP_LENGTH = 262144 };

static void explain(const struct interface *interface, pcap_t *handle, int status,
                    struct error *error)
{
    const char *reason = *pcap_geterr(handle) ? pcap_geterr(handle) : pcap_statustostr(status);

    if (status == PCAP_ERROR_PERM_DENIED || status == PCAP_ERROR_PROMISC_PERM_DENIED)
        reason = "capturing needs the CAP_NET_RAW capability (setcap cap_net_raw+ep, or "
                 "AmbientCapabilities=CAP_NET_RAW in a systemd unit)";
    else if (status == PCAP_ERROR_NO_SUCH_DEVICE)
        reason = "there is no such interface (`ip link` lists them)";
    error_set(error, "cannot tap %s: %s", interface->name, reason);
}

/* Returns 0 or one of libpcap's errors. */
static int activate(struct interface *interface, pcap_t *handle, struct error *error)
{
    const struct capture_options *options = interface->options;
    char reason[PCAP_ERRBUF_SIZE];

    pcap_set_snaplen(handle, SNAP_LENGTH);
    pcap_set_promisc(handle, options->promiscuous);
    pcap_set_buffer_size(handle, (int)options->buffer_bytes);
    pcap_set_timeout(handle, INTERFACE_DELAY_MS);

    int status = pcap_activate(handle);
    if (status > 0)
        log_warning("tap %s: %s", interface->name, pcap_geterr(handle));
    if (status >= 0)
        status = pcap_setnonblock(handle, 1, reason);
    if (status < 0)
        explain(interface, handle, status, error);
    else if (!source_prepare(handle, interface->name, options->filter, &interface->link, error))
        status = PCAP_ERROR;
    return status;
}

static int attach(struct interface *interface, pcap_t *handle, struct error *error)
{
    uv_poll_t *poll = must_calloc(1, sizeof *poll);
    int status = uv_poll_init(interface->loop, poll, pcap_get_selectable_fd(handle));

    if (status) {
        free(poll);
        error_set(error, "cannot tap %s: %s", interface->name, uv_strerror(status));
        return PCAP_ERROR;
    }
    poll->data = interface;
    interface->poll = poll;
    interface->handle = handle;
    interface->counted = (struct pcap_stat){0};
    capture_count(GAUGE_INTERFACES_UP, 1);
    log_info("tapping %s", interface->name);
    return 0;
}

static int try_open(struct interface *interface, struct error *error)
{
    char reason[PCAP_ERRBUF_SIZE];
    pcap_t *handle = pcap_create(interface->name, reason);

    if (!handle) {
        error_set(error, "cannot tap %s: %s", interface->name, reason);
        return PCAP_ERROR;
    }
    int status = activate(interface, handle, error);
    if (!status)
        status = attach(interface, handle, error);
    if (status)
        pcap_close(handle);
    return status;
}

bool interface_open(struct interface *interface, struct error *error)
{
    int status = try_open(interface, error);

    if (status == PCAP_ERROR_IFACE_NOT_UP)
        log_warning("tap %s: the interface is down; waiting for it", interface->name);
    return !status || status == PCAP_ERROR_IFACE_NOT_UP;
}

/* Returns how many packets the kernel has dropped since the last call. */
static unsigned count_drops(struct interface *interface)
{
    struct pcap_stat now;

    if (pcap_stats(interface->handle, &now) != 0)
        return 0;
    unsigned dropped = now.ps_drop - interface->counted.ps_drop;
    capture_count(COUNT_KERNEL_DROPS, dropped);
    /* This one comes from the driver, and starts again when the interface does. */
    if (now.ps_ifdrop > interface->counted.ps_ifdrop)
        capture_count(COUNT_INTERFACE_DROPS, now.ps_ifdrop - interface->counted.ps_ifdrop);
    interface->counted = now;
    return dropped;
}

static void free_poll(uv_handle_t *poll)
{
    free(poll);
}

void interface_close(struct interface *interface)
{
    if (!interface->handle)
        return;
    count_drops(interface);
    uv_close((uv_handle_t *)interface->poll, free_poll);
    pcap_close(interface->handle);
    interface->handle = NULL;
    interface->header = NULL;
    interface->failing = false;
    capture_count(GAUGE_INTERFACES_UP, -1);
}

bool interface_peek(struct interface *interface)
{
    if (interface->header || !interface->handle)
        return interface->header;

    int status = pcap_next_ex(interface->handle, &interface->header, &interface->bytes);
    if (status == 1)
        return true;
    interface->header = NULL;
    if (status < 0 || interface->failing) {
        log_warning("tap %s: %s; waiting for it", interface->name,
                    status < 0 ? pcap_geterr(interface->handle) : "the interface went down");
        interface_close(interface);
    }
    return false;
}

/* The socket reports an error when its interface goes down or away. */
static void on_poll(uv_poll_t *poll, int status, int events)
{
    struct interface *interface = poll->data;

    (void)events;
    interface->failing |= status < 0;
    interface->on_readable(interface->context);
}

void interface_watch(struct interface *interface, bool watch)
{
    if (!interface->handle || watch == (bool)uv_is_active((uv_handle_t *)interface->poll))
        return;
    if (watch)
        uv_poll_start(interface->poll, UV_READABLE, on_poll);
    else
        uv_poll_stop(interface->poll);
}

/* Asked first, because closing a packet socket blocks for milliseconds. */
static bool is_down(const char *name)
{
    struct ifreq request = {0};
    int probe = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (probe < 0)
        return false;
    (void)snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    bool up = ioctl(probe, SIOCGIFFLAGS, &request) == 0 && request.ifr_flags & IFF_UP;
    close(probe);
    return !up && strcmp(name, "any") != 0;
}

void interface_maintain(struct interface *interface, int64_t now_us)
{
    struct error error;

    if (!interface->handle) {
        if (!is_down(interface->name) && try_open(interface, &error))
            log_debug("%s", error.message);
        return;
    }
    unsigned dropped = count_drops(interface);
    if (dropped && (!interface->warned_of_drops_us ||
                    now_us - interface->warned_of_drops_us >= DROP_WARNING_INTERVAL)) {
        log_warning("tap %s: the kernel dropped %u packets; raise --tap-buffer or narrow "
                    "--tap-filter",
                    interface->name, dropped);
        interface->warned_of_drops_us = now_us;
    }
}
