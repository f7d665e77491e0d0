# Debian and not Alpine: node-hid has prebuilt glibc binaries for both amd64 and arm64.
FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc tsconfig.json ./
COPY src src
RUN npm ci --ignore-scripts && npm run build && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends libusb-1.0-0 libudev1 && rm -rf /var/lib/apt/lists/*
RUN install -d -o node -g node /var/lib/hwmon2mqtt && ln -s /app/dist/cli/main.js /usr/local/bin/hwmon2mqtt
WORKDIR /app
COPY --from=build /app/package.json package.json
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/src/web src/web
RUN chmod +x dist/cli/main.js
ENV HWMON2MQTT_STATE_DIR=/var/lib/hwmon2mqtt HWMON2MQTT_HTTP_LISTEN=0.0.0.0:9337
USER node
VOLUME /var/lib/hwmon2mqtt
EXPOSE 9337
HEALTHCHECK --interval=60s --start-period=20s CMD ["node", "-e", "http.get('http://127.0.0.1:' + process.env.HWMON2MQTT_HTTP_LISTEN.split(':').pop() + '/healthz', (reply) => process.exit(reply.statusCode === 200 ? 0 : 1))"]
ENTRYPOINT ["hwmon2mqtt"]
