import { Alert, Bullseye, Spinner } from "@patternfly/react-core";
import type { ReactNode } from "react";

import type { Live } from "../daemon/use-live";

export function Problem({ title, children }: { title: string; children: ReactNode }): ReactNode {
    return <Alert variant="danger" isInline component="p" role="alert" title={title}>{children}</Alert>;
}

export function Note({ text }: { text: string }): ReactNode {
    return <Alert variant="info" isInline isPlain component="p" className="note" title={text} />;
}

export function Loading(): ReactNode {
    return <Bullseye className="loading"><Spinner size="lg" aria-label="Loading" /></Bullseye>;
}

/** What has been read, or else that it is on its way or why it did not come. */
export function Loaded<Data>({ live, children }: { live: Live<Data>; children: (data: Data) => ReactNode }): ReactNode {
    if (live.failure && !live.isOutdated)
        return <Problem title="This cannot be shown">{live.failure.message}</Problem>;
    if (live.data === undefined)
        return <Loading />;
    return <div className="stack" aria-busy={live.isOutdated}>{children(live.data)}</div>;
}
