# Build from the top of the repository: docker build -f docker/Dockerfile -t hmtgw .
# BASE is any image of Debian 12. Nothing here names an architecture.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
WORKDIR /src
COPY scripts/packages.txt scripts/
RUN apt-get update \
    && sed -n 's/^build://p' scripts/packages.txt | xargs apt-get install -y --no-install-recommends
COPY CMakeLists.txt ./
COPY packaging packaging
COPY scripts/embed.cmake scripts/
COPY web web
COPY src src
RUN cmake -S . -B build -DBUILD_TESTING=OFF \
    && cmake --build build --parallel "$(nproc)" \
    && strip build/hmtgw

FROM ${BASE}
# The loop fails the build on a base that was trimmed of its iconv modules.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates libexpat1 libzip4 liblua5.4-0 libjansson4 libmicrohttpd12 \
        libmosquitto1 libgnutls30 libpng16-16 libprotobuf-c1 libserialport0 libsqlite3-0 libwslay1 \
        libcurl4 libssl3 zlib1g \
    && apt-get clean && rm -rf /var/lib/apt/lists/* \
    && for encoding in GBK BIG5 SHIFT_JIS CP437 CP1252 UTF-16BE; do iconv -t "$encoding" </dev/null || exit; done \
    && useradd --uid 10001 --groups dialout --home-dir /var/lib/hmtgw --shell /usr/sbin/nologin hmtgw \
    && install -d -o hmtgw -g hmtgw -m 700 /var/lib/hmtgw
COPY --from=build /src/build/hmtgw /usr/local/bin/
COPY LICENSE /usr/local/share/doc/hmtgw/
USER 10001
ENV HMTGW_STATE_DIR=/var/lib/hmtgw
VOLUME /var/lib/hmtgw
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=10s CMD ["hmtgw", "health"]
ENTRYPOINT ["hmtgw"]
CMD ["run"]
