import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { launch, scratchFolder } from '../../../support/program.js';

/** The registers and commands of the first I²C controller of QEMU's AST2600. */
const controller = 0x1e78a080;
const [enable, interrupts, status, command, buffer] = [0x00, 0x0c, 0x10, 0x14, 0x20].map((at) => controller + at);
const [start, send, receive, last, stop] = [0x01, 0x02, 0x08, 0x10, 0x20];

/** Answers to lines, in the order in which they were sent. */
function conversation(socket, isAnswer) {
  const waiting = [];
  createInterface({ input: socket })
    .on('error', () => {})
    .on('line', (line) => isAnswer(line) && waiting.shift()(line));
  return (lines) => {
    socket.write(`${lines.join('\n')}\n`);
    return Promise.all(lines.map(() => new Promise((resolve) => waiting.push(resolve))));
  };
}

/** QEMU's own models of PMBus chips, held in a halted ARM machine. `models` maps an address to a model. */
export class QemuChips {
  #qtest;
  #monitor;

  async start(models, cleanUp) {
    this.models = models;
    const folder = scratchFolder(cleanUp);
    const servers = ['qtest', 'qmp'].map((name) => createServer().listen(join(folder, name)));
    cleanUp(() => servers.forEach((server) => server.close()));
    await Promise.all(servers.map((server) => once(server, 'listening')));
    const connected = Promise.all(servers.map(async (server) => (await once(server, 'connection'))[0]));
    const options = [
      ['-M', 'ast2600-evb', '-S', '-nodefaults', '-display', 'none'],
      ['-qtest', `unix:${folder}/qtest`, '-qtest-log', 'none', '-qmp', `unix:${folder}/qmp`],
      ...Array.from(models, ([at, model]) => ['-device', `${model},id=${model},bus=aspeed.i2c.bus.0,address=${at}`]),
    ];
    const died = launch('qemu-system-arm', options.flat(), { cleanUp }).exited.then(({ stderr }) => {
      throw new Error(`QEMU ended: ${stderr}`);
    });
    const [qtest, qmp] = await Promise.race([connected, died]);
    this.#qtest = conversation(qtest, (line) => /^(OK|FAIL)/.test(line));
    this.#monitor = conversation(qmp, (line) => /^\{"(return|error)"/.test(line));
    await this.#monitor([JSON.stringify({ execute: 'qmp_capabilities' })]);
    await this.#qtest([`writel ${enable} 1`, `writel ${interrupts} 0x7fff`]);
    return this;
  }

  /** Sets a model's inputs. */
  async set(model, inputs) {
    for (const [property, value] of Object.entries(inputs)) {
      const request = { execute: 'qom-set', arguments: { path: `/machine/peripheral/${model}`, property, value } };
      const [answer] = await this.#monitor([JSON.stringify(request)]);
      if (JSON.parse(answer).error) throw new Error(`${model} ${property}: ${answer}`);
    }
  }

  /** One transfer. It works around the models' own faults, which chips do not have. */
  async transfer(address, sent, length) {
    const isAdm1272Location = this.models.get(address) === 'adm1272' && sent[0] === 0x9c;
    // Reading that would crash QEMU.
    if (isAdm1272Location) return undefined;
    // CLEAR_FAULTS is taken only with a data byte.
    const reply = await this.#transfer(address, sent[0] === 0x03 ? [0x03, 0] : sent, Math.min(length, 33));
    // Bytes left unread would be served to the next command.
    if (length > 0) await this.#transfer(address, [0x09], 12);
    return reply;
  }

  async #transfer(address, sent, length) {
    const steps = [[start | send, address << 1], ...sent.map((byte) => [send, byte])];
    if (length > 0) steps.push([start | send, (address << 1) | 1]);
    const written = steps.length;
    for (let at = 1; at <= length; at++) steps.push([at === length ? receive | last : receive, 0]);
    const lines = steps.flatMap(([step, byte], at) => [
      `writel ${status} 0x7fff`,
      `writel ${buffer} ${byte}`,
      `writel ${command} ${step}`,
      `readl ${at < written ? status : buffer}`,
    ]);
    const answers = await this.#qtest([...lines, `writel ${command} ${stop}`]);
    const results = steps.map((_, at) => Number(answers[4 * at + 3].slice(3)));
    const acknowledged = results.slice(0, written).every((result) => result & 1);
    return acknowledged ? results.slice(written).map((result) => (result >> 8) & 0xff) : undefined;
  }
}
