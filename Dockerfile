# Debian 13's image libraries read more kinds of file than Debian 12's.
ARG GO_IMAGE=golang:1.26-trixie
ARG BASE_IMAGE=debian:trixie-slim

FROM $GO_IMAGE AS build
WORKDIR /src
COPY scripts/install.sh scripts/
RUN TOOLS=/tmp scripts/install.sh build
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=unknown
RUN make build VERSION="$VERSION"

FROM $BASE_IMAGE
RUN apt-get update \
 && apt-get install -y --no-install-recommends \
      libvips42t64 libavif16 libjxl0.11 libde265-0 libdeflate0 \
      libheif-plugin-libde265 libheif-plugin-dav1d libheif-plugin-aomenc \
      ca-certificates curl fonts-dejavu-core \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --system --uid 10001 refract \
 && install -d -o refract /var/cache/refract
COPY --from=build /src/bin/refract /usr/bin/refract
COPY --from=build /src/bin/facefinder* /usr/share/refract/
ENV REFRACT_LISTEN=:8080 REFRACT_ADMIN_LISTEN=:9090 REFRACT_CACHE_DIR=/var/cache/refract
USER 10001
VOLUME /var/cache/refract
EXPOSE 8080 9090
HEALTHCHECK --interval=10s --timeout=3s CMD ["curl", "-fsS", "http://127.0.0.1:9090/readyz"]
ENTRYPOINT ["refract"]
CMD ["serve"]
