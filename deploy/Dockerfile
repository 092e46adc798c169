# From the repository's root: docker build -f deploy/Dockerfile -t portent .
ARG NODE_VERSION=24

# It runs on the target's platform, and so installs that platform's ONNX Runtime and Postgres.
FROM docker.io/library/node:${NODE_VERSION}-bookworm-slim AS build
WORKDIR /source
COPY . .
RUN npm run setup && node --import tsx scripts/stage-image.ts /opt/portent

# Of Node's image only Node is kept: nothing here needs npm or a compiler's headers. Node 26 needs libatomic.
FROM docker.io/library/debian:bookworm-slim
LABEL org.opencontainers.image.title="Portent" org.opencontainers.image.licenses="Apache-2.0"
RUN apt-get update \
  && apt-get install --yes --no-install-recommends libatomic1 libstdc++6 tini \
  && rm -rf /var/lib/apt/lists/* \
  && groupadd --gid 10001 portent \
  && useradd --uid 10001 --gid 10001 --home-dir /tmp --no-create-home --shell /usr/sbin/nologin portent \
  && install -d --owner 10001 --group 10001 /data \
  && ln -s /opt/portent/bin/portent.js /usr/local/bin/portent
COPY --from=build /usr/local/bin/node /usr/local/bin/node
COPY --from=build /usr/local/LICENSE /usr/local/share/doc/node/LICENSE
COPY --from=build /opt/portent /opt/portent

# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /project
EXPOSE 7400 7401
HEALTHCHECK --interval=10s --timeout=5s --start-period=2m \
  CMD ["node", "-e", "fetch('http://127.0.0.1:7400/readyz').then(({ ok }) => process.exit(ok ? 0 : 1), () => process.exit(1))"]
# tini reaps orphans. It signals Portent alone, which then stops its models and its Postgres in order.
ENTRYPOINT ["tini", "--", "portent"]
CMD ["up", "--host", "0.0.0.0", "--port", "7400", "--data-dir", "/data"]
