import {
    Button, Form, FormGroup, FormHelperText, HelperText, HelperTextItem, Modal, ModalBody, ModalFooter, ModalHeader,
    TextInput,
} from "@patternfly/react-core";
import type { FormEvent, ReactNode } from "react";
import { useId, useState } from "react";

import { asFailure } from "../logic/failure";
import type { Work } from "./action";
import { useWork } from "./action";
import { Problem } from "./loaded";

interface Props {
    title: string;
    verb: string;
    isDanger?: boolean;
    work: Work;
    onClose: () => void;
    children: ReactNode;
}

/** A form that stays open, with all that was typed and the cause, if its work fails. */
export function Dialog({ title, verb, isDanger, work, onClose, children }: Props): ReactNode {
    const id = useId();
    const { isBusy, perform } = useWork(title);
    const [problem, setProblem] = useState<string>();
    const onSubmit = (event: FormEvent): void => {
        event.preventDefault();
        if (!isBusy)
            perform(work).then(onClose, (thrown: unknown) => setProblem(asFailure(thrown).message));
    };
    return (
        <Modal isOpen variant="small" position="top" positionOffset="2rem" onClose={onClose}
               aria-labelledby={`${id}title`}>
            <ModalHeader title={title} labelId={`${id}title`} />
            <ModalBody>
                <Form id={id} onSubmit={onSubmit}>
                    {problem !== undefined && <Problem title="That did not work">{problem}</Problem>}
                    {children}
                </Form>
            </ModalBody>
            <ModalFooter>
                <Button type="submit" form={id} variant={isDanger ? "danger" : "primary"} isLoading={isBusy}>
                    {verb}
                </Button>
                <Button variant="link" onClick={onClose}>Close</Button>
            </ModalFooter>
        </Modal>
    );
}

interface FieldProps {
    label: string;
    help?: string;
    children: (id: string) => ReactNode;
}

export function Field({ label, help, children }: FieldProps): ReactNode {
    const id = useId();
    return (
        <FormGroup label={label} fieldId={id}>
            {children(id)}
            {help && <FormHelperText><HelperText><HelperTextItem>{help}</HelperTextItem></HelperText></FormHelperText>}
        </FormGroup>
    );
}

interface TextFieldProps extends Omit<FieldProps, "children"> {
    value: string;
    placeholder?: string;
    isDisabled?: boolean;
    onChange: (value: string) => void;
}

export function TextField({ label, help, onChange, ...input }: TextFieldProps): ReactNode {
    return (
        <Field label={label} help={help}>
            {id => <TextInput id={id} {...input} onChange={(_, value) => onChange(value)} />}
        </Field>
    );
}
