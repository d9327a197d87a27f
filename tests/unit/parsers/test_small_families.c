/* VPLS, route-target membership and SR Policy. */
#include "tests/unit/helpers/described.h"
#include "tests/unit/helpers/unit.h"

#define RD "0000fbf400000001"

static const struct family vpls = {25, 65}, route_target = {1, 132};
static const struct family policy = {1, 73}, policy6 = {2, 73};

static void vpls_blocks_and_discovery(void **state)
{
    (void)state;
    assert_nlri(vpls, "0011" RD "0005 0001 0008 029ce1",
                "'rd':'64500:1','labels':[10702],'nlri':{'type':'label_block','ve_id':5,'block_"
                "offset':1,'block_size':8}");
    assert_nlri(
        vpls, "000c" RD "c0000201",
        "'prefix':'192.0.2.1/32','rd':'64500:1','nlri':{'type':'auto_discovery','pe':'192.0.2.1'}");
    assert_nlri_refused(vpls, "000e" RD "0005 0001 0008");
}

static void vpls_keys(void **state)
{
    (void)state;
    assert_nlri_key(vpls, "0015" RD "0005 0001 0008 029ce1 01000880",
                    "0011" RD "0005 0001 0000 000000");
    assert_nlri_key(vpls, "000c" RD "c0000201", "000c" RD "c0000201");
}

static void route_targets(void **state)
{
    (void)state;
    assert_nlri(route_target, "60 0000fbf4 0002fbf400000064",
                "'nlri':{'length':96,'origin_as':64500,'route_target':'rt:64500:100'}");
    assert_nlri(route_target, "40 0000fbf4 0002fbf4",
                "'nlri':{'length':64,'origin_as':64500,'hex':'0002fbf4'}");
    assert_nlri(route_target, "00", "'nlri':{'length':0}");
    assert_nlri_unusual(route_target, "21 0000fbf4 01",
                        "'nlri':{'length':33,'origin_as':64500,'hex':'01'}");
    assert_nlri_refused(route_target, "10 0000");
    assert_nlri_refused(route_target, "68 0000fbf4 0002fbf400000064 00");
}

static void sr_policies(void **state)
{
    (void)state;
    assert_nlri(
        policy, "60 00000002 00000064 c0000201",
        "'prefix':'192.0.2.1/32','nlri':{'distinguisher':2,'color':100,'endpoint':'192.0.2.1'}");
    assert_nlri(policy6, "c0 00000002 00000064 20010db8000000000000000000000001",
                "'prefix':'2001:db8::1/"
                "128','nlri':{'distinguisher':2,'color':100,'endpoint':'2001:db8::1'}");
    assert_nlri_refused(policy6, "60 00000002 00000064 c0000201");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(vpls_blocks_and_discovery),
        cmocka_unit_test(vpls_keys),
        cmocka_unit_test(route_targets),
        cmocka_unit_test(sr_policies),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
