import { expect, test } from 'vitest';
import { pageLink } from '../../../src/outputs/homeassistant/page-link.js';
import { Rig } from '../../support/rig.js';

test.each([
  [{}, undefined],
  [{ listen: '127.0.0.1:9337' }, undefined],
  [{ listen: '192.0.2.7:9337' }, 'http://192.0.2.7:9337/'],
  [{ listen: '0.0.0.0:80', hosts: ['nas.lan'] }, 'http://nas.lan:80/'],
  [{ listen: '0.0.0.0:80', only_from: ['192.0.2.1'] }, undefined],
])('with http %j the link to the page is %s', (http, link) => {
  expect(pageLink(new Rig().app({ http }).config)).toBe(link);
});
