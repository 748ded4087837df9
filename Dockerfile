FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN make build VERSION="$VERSION" && mkdir /data

FROM scratch
# For S3 back ends, imports and PostgreSQL over TLS.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/bin/gateway /usr/local/bin/gateway
# A new volume takes its owner from this folder.
COPY --from=build --chown=65532:65532 /data /data
USER 65532:65532
# As variables, these survive other arguments, and operator commands find the saved root key.
ENV PATH=/usr/local/bin GATEWAY_DATA=/data GATEWAY_LISTEN=:9000 GATEWAY_ADMIN_LISTEN=:9001
VOLUME /data
EXPOSE 9000 9001
ENTRYPOINT ["gateway"]
CMD ["serve"]
