# For hosts whose FFmpeg is not 5.1.
#   podman build -t mpsd .
#   podman run --rm --network host --cap-add SYS_NICE --cap-add IPC_LOCK mpsd demo

FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY . .
RUN make deb

FROM debian:12-slim
COPY --from=build /src/build/mpsd_*.deb /tmp/
RUN apt-get update && apt-get install -y --no-install-recommends /tmp/mpsd_*.deb && rm -rf /var/lib/apt/lists/* /tmp/*.deb
ENTRYPOINT ["mpsd"]
