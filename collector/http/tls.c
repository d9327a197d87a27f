#include "collector/http/tls.h"

#include <errno.h>
#include <gnutls/x509.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include "support/log.h"
#include "support/memory.h"

enum { LONGEST_CHAIN = 16 };

/* A handshake may still be using an earlier one, so all are kept until the stop. */
struct identity {
    struct identity *earlier;
    gnutls_pcert_st chain[LONGEST_CHAIN];
    unsigned chain_length;
    gnutls_privkey_t key;
};

struct pem_file {
    const char *path;
    gnutls_datum_t text;
};

static struct identity *_Atomic current;

static void identity_free(struct identity *identity)
{
    for (unsigned i = 0; i < identity->chain_length; i++)
        gnutls_pcert_deinit(&identity->chain[i]);
    if (identity->key)
        gnutls_privkey_deinit(identity->key);
    free(identity);
}

static bool read_pem(struct pem_file *file, struct error *error)
{
    if (access(file->path, R_OK) != 0)
        return error_set(error, "cannot read %s: %s", file->path, strerror(errno));
    return gnutls_load_file(file->path, &file->text) >= 0 ||
           error_set(error, "cannot read %s", file->path);
}

static bool import_chain(struct identity *identity, const struct pem_file *file,
                         struct error *error)
{
    unsigned length = LONGEST_CHAIN;
    int result = gnutls_pcert_list_import_x509_raw(identity->chain, &length, &file->text,
                                                   GNUTLS_X509_FMT_PEM,
                                                   GNUTLS_X509_CRT_LIST_IMPORT_FAIL_IF_EXCEED);

    if (result < 0)
        return error_set(error, "%s holds no PEM certificate: %s", file->path,
                         gnutls_strerror(result));
    identity->chain_length = length;
    return true;
}

static bool import_key(struct identity *identity, const struct pem_file *file, struct error *error)
{
    int result = gnutls_privkey_init(&identity->key);

    if (result >= 0)
        result = gnutls_privkey_import_x509_raw(identity->key, &file->text, GNUTLS_X509_FMT_PEM,
                                                NULL, 0);
    return result >= 0 || error_set(error, "%s holds no PEM key without a password: %s", file->path,
                                    gnutls_strerror(result));
}

/* GnuTLS compares the two only when they are put into credentials. */
static bool check_pair(const struct pem_file *certificate, const struct pem_file *key,
                       struct error *error)
{
    gnutls_certificate_credentials_t trial;
    int result = gnutls_certificate_allocate_credentials(&trial);

    if (result >= 0) {
        result = gnutls_certificate_set_x509_key_mem(trial, &certificate->text, &key->text,
                                                     GNUTLS_X509_FMT_PEM);
        gnutls_certificate_free_credentials(trial);
    }
    return result >= 0 || error_set(error, "%s is not the key of %s: %s", key->path,
                                    certificate->path, gnutls_strerror(result));
}

static bool check_dates(struct identity *identity, const char *path, struct error *error)
{
    gnutls_x509_crt_t leaf;
    time_t now = time(NULL);

    if (gnutls_pcert_export_x509(&identity->chain[0], &leaf) < 0)
        return error_set(error, "the certificate in %s cannot be read", path);
    bool early = now < gnutls_x509_crt_get_activation_time(leaf);
    bool late = now > gnutls_x509_crt_get_expiration_time(leaf);
    gnutls_x509_crt_deinit(leaf);
    if (!early && !late)
        return true;
    error_set(error, "the certificate in %s %s", path, early ? "is not valid yet" : "has expired");
    if (!identity->earlier) /* Routers must be read all the same. */
        log_warning("%s", error->message);
    return !identity->earlier;
}

bool tls_load(const char *certificate_path, const char *key_path, struct error *error)
{
    struct pem_file certificate = {.path = certificate_path}, key = {.path = key_path};
    struct identity *identity = must_calloc(1, sizeof *identity);

    identity->earlier = current;
    bool usable = read_pem(&certificate, error) && read_pem(&key, error) &&
                  import_chain(identity, &certificate, error) &&
                  import_key(identity, &key, error) && check_pair(&certificate, &key, error) &&
                  check_dates(identity, certificate_path, error);
    if (key.text.data)
        gnutls_memset(key.text.data, 0, key.text.size);
    gnutls_free(key.text.data);
    gnutls_free(certificate.text.data);
    if (usable)
        current = identity;
    else
        identity_free(identity);
    return usable;
}

void tls_unload(void)
{
    for (struct identity *identity; (identity = current);) {
        current = identity->earlier;
        identity_free(identity);
    }
}

int tls_present_certificate(gnutls_session_t session, const gnutls_datum_t *authorities,
                            int authority_count, const gnutls_pk_algorithm_t *algorithms,
                            int algorithm_count, gnutls_pcert_st **chain, unsigned *chain_length,
                            gnutls_privkey_t *key)
{
    struct identity *identity = current;

    (void)session, (void)authorities, (void)authority_count, (void)algorithms,
        (void)algorithm_count;
    *chain = identity->chain;
    *chain_length = identity->chain_length;
    *key = identity->key;
    return 0;
}
