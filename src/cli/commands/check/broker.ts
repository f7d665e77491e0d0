import { createServer } from 'node:net';
import type { Config } from '../../../config/schema.js';
import { formatAddress, isLoopback } from '../../../config/values.js';
import type { Device } from '../../../core/devices/device.js';
import { listen } from '../../../outputs/listen.js';
import { brokerListenAdvice } from '../../../outputs/mqtt/embedded/broker.js';
import { probeBroker } from '../../../outputs/mqtt/health/probe/broker-probe.js';
import { hiddenRetainedWarning } from '../../../outputs/mqtt/publish/retained-topics.js';
import { brokerNodes, type Dialer } from '../../../outputs/mqtt/wire/dial.js';
import { messageOf } from '../../../util/errors.js';
import { checkCluster } from './cluster.js';
import type { Finding } from './finding.js';

async function checkEmbedded({ broker }: Config): Promise<Finding[]> {
  const server = createServer((socket) => socket.destroy());
  const listening = listen(server, { address: broker.listen, orAnyPort: false, advice: brokerListenAdvice });
  const listenError = await listening.then(() => void server.close(), messageOf);
  const summary = `broker: no mqtt.url, so the embedded broker runs on ${formatAddress(broker.listen)}`;
  const advice = 'for Home Assistant, run "sudo hwmon2mqtt setup", or set mqtt.url or broker.listen';
  const findings: Finding[] = [
    isLoopback(broker.listen) ? ['warn', `${summary}, which no other machine can reach; ${advice}`] : ['note', summary],
  ];
  if (listenError) findings.push(['warn', `broker: ${listenError}. If that program is this bridge, all is well`]);
  return findings;
}

async function checkNode(config: Config, dialer: Dialer, devices: readonly Device[]): Promise<Finding[]> {
  try {
    const { refusal, summaryRefusal, untried, hidesRetained, maxPayloadBytes } = await probeBroker(
      config,
      dialer,
      devices,
    );
    const findings: Finding[] = [['ok', `broker: logged in to ${dialer.displayUrl}`]];
    if (refusal) findings.push(['FAIL', `broker: ${refusal}`]);
    else if (untried) findings.push(['note', `broker: ${untried}`]);
    else findings.push(['ok', `broker: passes on the will, retained values, ${maxPayloadBytes} bytes and a command`]);
    if (refusal && config.mqtt.client_id)
      findings.push(['note', 'broker: this check adds a suffix to mqtt.client_id, which an ACL by client id refuses']);
    if (summaryRefusal) findings.push(['warn', `broker: ${summaryRefusal}`]);
    if (hidesRetained) findings.push(['warn', `broker: ${hiddenRetainedWarning()}`]);
    return findings;
  } catch (error) {
    return [['FAIL', `broker: ${messageOf(error)}`]];
  }
}

/** Tests each node of the config's broker end to end, with the kinds and sizes of message that `devices` need. */
export async function checkBroker(config: Config, devices: readonly Device[] = []): Promise<Finding[]> {
  if (!config.mqtt.url) return checkEmbedded(config);
  const nodes = brokerNodes(config).sort((a, b) => a.displayUrl.localeCompare(b.displayUrl));
  const findings = await Promise.all(nodes.map((node) => checkNode(config, node, devices)));
  const working = nodes.filter((_, at) => findings[at]?.every(([level]) => level !== 'FAIL'));
  return [...findings.flat(), ...(await checkCluster(config, working))];
}
