# From the root of the repository: docker build -f deploy/Dockerfile -t pagegate .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /pagegate .

FROM scratch
# For upstreams that speak HTTPS.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /pagegate /pagegate
# A number, since Kubernetes cannot tell from a name that the user is not root.
USER 65532:65532
# The default addresses are on loopback, which nothing outside a container can reach.
ENV PAGEGATE_LISTEN=:8080 \
    PAGEGATE_ADMIN_LISTEN=:9464 \
    PAGEGATE_RULES=/etc/pagegate/rules.yaml
EXPOSE 8080 9464
ENTRYPOINT ["/pagegate"]
CMD ["serve"]
