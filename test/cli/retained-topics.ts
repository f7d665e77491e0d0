/** The topics that an Aedes broker retains. */
export async function retainedOn({ broker }) {
  const packets = await broker.persistence.createRetainedStream('#').toArray();
  return packets.map(({ topic }) => topic);
}
