#include "tests/unit/helpers/described.h"
#include "tests/unit/helpers/unit.h"

#define RD "0000fbf400000001"
#define FLOW "20 c6336401 20 e8010101"
#define FLOW_JSON "'source':'198.51.100.1','group':'232.1.1.1'"
#define FEC "06 0001 04 c0000201 0002 aabb"

static const struct family mvpn = {1, 5}, mvpn6 = {2, 5};

static void discovery_routes(void **state)
{
    (void)state;
    assert_nlri(mvpn, "01 0c" RD "c0000201",
                "'prefix':'192.0.2.1/"
                "32','rd':'64500:1','route_type':1,'nlri':{'type':'intra_as_i_pmsi','originator':'"
                "192.0.2.1'}");
    assert_nlri(
        mvpn, "02 0c" RD "0000fbf5",
        "'rd':'64500:1','route_type':2,'nlri':{'type':'inter_as_i_pmsi','source_as':64501}");
    assert_nlri(mvpn, "05 12" RD FLOW,
                "'prefix':'232.1.1.1/"
                "32','rd':'64500:1','route_type':5,'nlri':{'type':'source_active'," FLOW_JSON "}");
}

static void wildcards(void **state)
{
    (void)state;
    assert_nlri(mvpn, "03 0e" RD "00 00 c0000201",
                "'rd':'64500:1','route_type':3,'nlri':{'type':'s_pmsi','originator':'192.0.2.1'}");
    assert_nlri(mvpn, "03 0f" RD "00 0800 c0000201",
                "'rd':'64500:1','route_type':3,'nlri':{'type':'s_pmsi','all_bidirectional_groups':"
                "true,'originator':'192.0.2.1'}");
}

static void ipv6_flows_may_have_an_ipv4_originator(void **state)
{
    (void)state;
    assert_nlri(mvpn6, "03 1e" RD "00 80 ff3e0000000000000000000000000001 c0000201",
                "'prefix':'ff3e::1/"
                "128','rd':'64500:1','route_type':3,'nlri':{'type':'s_pmsi','group':'ff3e::1','"
                "originator':'192.0.2.1'}");
}

static void a_leaf_takes_the_rd_of_its_key(void **state)
{
    (void)state;
    assert_nlri(mvpn, "04 1c 03 16" RD FLOW "c0000201 c0000202",
                "'prefix':'192.0.2.2/"
                "32','rd':'64500:1','route_type':4,'nlri':{'type':'leaf','route_key':{'route_type':"
                "3,'type':'s_pmsi'," FLOW_JSON
                ",'originator':'192.0.2.1'},'originator':'192.0.2.2'}");
    assert_nlri(mvpn, "04 1a 0000000000000000" FLOW "c0000201 c0000202",
                "'prefix':'192.0.2.2/"
                "32','rd':'0:0','route_type':4,'nlri':{'type':'leaf','route_key':{" FLOW_JSON
                ",'ingress':'192.0.2.1'},'originator':'192.0.2.2'}");
}

static void joins(void **state)
{
    (void)state;
    assert_nlri(mvpn, "06 16" RD "0000fbf5" FLOW,
                "'prefix':'232.1.1.1/"
                "32','rd':'64500:1','route_type':6,'nlri':{'type':'shared_tree_join','source_as':"
                "64501," FLOW_JSON "}");
    assert_nlri(mvpn, "07 16" RD "0000fbf5" FLOW,
                "'prefix':'232.1.1.1/"
                "32','rd':'64500:1','route_type':7,'nlri':{'type':'source_tree_join','source_as':"
                "64501," FLOW_JSON "}");
}

static void mldp_routes(void **state)
{
    (void)state;
    assert_nlri(mvpn, "47 18" RD "0000fbf5" FEC,
                "'rd':'64500:1','route_type':71,'nlri':{'type':'mldp_source_tree_join','source_as':"
                "64501,'mldp_fec':'06000104c00002010002aabb'}");
    assert_nlri(mvpn, "44 1e 43 18" RD FEC "c0000201 c0000202",
                "'prefix':'192.0.2.2/"
                "32','rd':'64500:1','route_type':68,'nlri':{'type':'mldp_leaf','route_key':{'route_"
                "type':67,'type':'mldp_s_pmsi','mldp_fec':'06000104c00002010002aabb','originator':'"
                "192.0.2.1'},'originator':'192.0.2.2'}");
}

static void vpn_multicast_has_no_label(void **state)
{
    (void)state;
    assert_nlri((struct family){1, 129}, "58" RD "0a0102", "'prefix':'10.1.2.0/24','rd':'64500:1'");
}

static void unknown_and_malformed_routes(void **state)
{
    (void)state;
    assert_nlri_unusual(mvpn, "09 01 aa", "'route_type':9,'nlri':{'hex':'aa'}");
    assert_nlri_refused(mvpn, "01 08" RD);
    assert_nlri_refused(mvpn, "01 0d" RD "c000020100");
    assert_nlri_refused(mvpn, "04 06 03 16 c0000202");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(discovery_routes),
        cmocka_unit_test(wildcards),
        cmocka_unit_test(ipv6_flows_may_have_an_ipv4_originator),
        cmocka_unit_test(a_leaf_takes_the_rd_of_its_key),
        cmocka_unit_test(joins),
        cmocka_unit_test(mldp_routes),
        cmocka_unit_test(vpn_multicast_has_no_label),
        cmocka_unit_test(unknown_and_malformed_routes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
