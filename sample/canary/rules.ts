/** Instances of the new build get only the calls that are tagged `canary`. */
export const TAG_THE_NEW_BUILD = `
configVersion: v3.0
key: greeter
tags:
  - name: canary
    match: [{ key: build, value: { exact: v2 } }]
`;

export const SEND_IT_A_FIFTH = `
configVersion: v3.1
scope: service
key: canary.Greeter
conditions:
  - from: { match: '' }
    to:
      - { match: build=v1, weight: 80 }
      - { match: build=v2, weight: 20 }
`;

export const NO_TAGS = `${TAG_THE_NEW_BUILD}enabled: false\n`;

/** The providers apply this one themselves, so it reaches every consumer. */
export const DISABLE_THE_OLD_BUILD = `
configVersion: v3.0
scope: application
key: greeter
configs:
  - side: provider
    match: { param: [{ key: build, value: { exact: v1 } }] }
    parameters: { disabled: true }
`;
