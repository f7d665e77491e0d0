/** The topics that an Aedes broker retains. */
export async function retainedOn({ retained }) {
  return retained.topicsMatching('#');
}
