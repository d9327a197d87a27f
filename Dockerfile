FROM debian:12.11-slim AS build
RUN apt-get update && apt-get install -y --no-install-recommends \
        cmake gcc libc6-dev ninja-build pkg-config \
        libcurl4-openssl-dev libinih-dev libjansson-dev libmicrohttpd-dev libpcap-dev libpq-dev \
        librdkafka-dev libsqlite3-dev libuv1-dev libxxhash-dev zlib1g-dev \
        libbz2-dev libgnutls28-dev liblzma-dev librtr-dev libzstd-dev
COPY . /src
RUN cmake -G Ninja -S /src -B /build && cmake --build /build --target ribtide

FROM debian:12.11-slim
# curl is for the health check.
RUN apt-get update && apt-get install -y --no-install-recommends \
        ca-certificates curl \
        libcurl4 libinih1 libjansson4 libmicrohttpd12 libpcap0.8 libpq5 librdkafka1 libsqlite3-0 \
        libuv1 libxxhash0 zlib1g libbz2-1.0 libgnutls30 liblzma5 librtr0 libzstd1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin ribtide \
    && install -d -o ribtide -g ribtide /var/lib/ribtide
COPY --from=build /build/ribtide /usr/local/bin/ribtide
USER 10001
WORKDIR /var/lib/ribtide
VOLUME /var/lib/ribtide
EXPOSE 11019 8179
HEALTHCHECK --interval=10s --timeout=5s \
    CMD ["curl", "--fail", "--silent", "http://127.0.0.1:8179/healthz"]
ENTRYPOINT ["ribtide"]
CMD ["serve", "--config", "/etc/ribtide/ribtide.conf"]
