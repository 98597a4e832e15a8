# Build from the project's root: docker build -f jobs/Dockerfile -t neardup .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -o neardup ./jobs/neardup

# The shell lets a schedule put the date into paths; the certificates let it reach object stores.
FROM debian:stable-slim
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/neardup /usr/local/bin/neardup
# Beam looks up the current user when it starts, and this one is not in /etc/passwd.
ENV USER=neardup HOME=/tmp
USER 65532:65532
ENTRYPOINT ["neardup"]
