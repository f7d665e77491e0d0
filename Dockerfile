# Home Assistant's Supervisor sets BUILD_ARCH, and gets the add-on. Everyone else gets the plain bridge.
ARG BUILD_ARCH

# Debian and not Alpine: node-hid has prebuilt glibc binaries for both amd64 and arm64.
FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc tsconfig.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY src src
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund && chmod +x dist/cli/main.js

FROM node:22-bookworm-slim AS program
RUN apt-get update && apt-get install -y --no-install-recommends libusb-1.0-0 libudev1 && rm -rf /var/lib/apt/lists/* \
  && install -d -o node -g node /var/lib/hwmon2mqtt && ln -s /app/dist/cli/main.js /usr/local/bin/hwmon2mqtt
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/package.json package.json
COPY --from=build /app/src/web src/web
COPY --from=build /app/dist dist

# As root, since the Supervisor gives its options and the device nodes to nobody else.
# With no health check, since the Supervisor would restart the add-on whenever the broker is down.
FROM program AS bridge-addon
ENTRYPOINT ["node", "/app/dist/addon/main.js"]

FROM program AS bridge
COPY packaging/container/entrypoint.sh entrypoint.sh
ENV HWMON2MQTT_STATE_DIR=/var/lib/hwmon2mqtt HWMON2MQTT_HTTP_LISTEN=0.0.0.0:9337
USER node
VOLUME /var/lib/hwmon2mqtt
EXPOSE 9337
HEALTHCHECK --interval=60s --start-period=20s CMD ["node", "-e", "http.get('http://127.0.0.1:' + process.env.HWMON2MQTT_HTTP_LISTEN.split(':').pop() + '/healthz', (reply) => process.exit(reply.statusCode === 200 ? 0 : 1))"]
ENTRYPOINT ["hwmon2mqtt"]

FROM bridge${BUILD_ARCH:+-addon}
